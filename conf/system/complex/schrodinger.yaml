defaults:
  - /system/file@_here_
  - _self_

name: schrodinger
file: ${data}/NLS.mat
published: "Raissi et al. 2019, in maziarraissi/PINNs on GitHub"
held_out: 0
equations:
  Re_u: -0.5*Im_u_xx - (Re_u**2 + Im_u**2)*Im_u
  Im_u: 0.5*Re_u_xx + (Re_u**2 + Im_u**2)*Re_u
noise: [0.2]
