# RikitakeDynamo in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 5.8975.
name: rikitake_dynamo
equations:
  x: -x + y*z
  y: x*z - x - y
  z: -x*y + 1
initial: [-0.7791562791136255, -0.6302244598741468, 2.671200187214492]
duration: 58.581883 # 150 samples, 15 to a period
dt: 0.393167
sparse_factors: [1]
