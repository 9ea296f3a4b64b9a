defaults:
  - /system/file@_here_
  - _self_

name: pendulum
file: ${data}/pendulum_10Hz.csv
published: "dynamicslab/MultiArm-Pendulum on GitHub; keep every 100th sample, as t, theta, omega"
held_out: 0
equations:
  theta: omega
  omega: 63.97*sin(theta) - 0.0557*omega
accepted_rmse: {theta: 0.029, omega: 0.223}
