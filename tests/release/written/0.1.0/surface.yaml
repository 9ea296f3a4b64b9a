arguments:
  discover: {y: 0, t: 1, names: by name, x: by name, periodic: by name, degree: by
      name, terms: by name, extra_terms: by name, keep: by name, known: by name, method: by
      name, progress: by name}
  upsample: {y: 0, t: 1, x: by name, q: by name}
  Model.equations: {self: 0}
  Model.to_latex: {self: 0}
  Model.to_sympy: {self: 0}
  Model.to_pysindy: {self: 0}
  Model.simulate: {self: 0, y0: 1, t: 2}
  Model.to_dict: {self: 0}
  Model.save: {self: 0, path: 1}
  Model.load: {path: 0}
  KoopmanDerivative: {}
flags:
  discover: [--time, --columns, --group, --degree, --term, --only, --keep, --known,
    --method, --json, --report, --save, --track, --periodic, --no-periodic, --space,
    --time-axis, --dt, --sheet, --encoding, --decimal, --date-format]
  upsample: [--output, -o, --q, -q, --time, --columns, --group, --space, --time-axis,
    --dt, --sheet, --encoding, --decimal, --date-format]
  study: []
  ui: [--port]
configs:
  config.yaml: [defaults, name, grids, variant, time_limit, fresh, system.sparse_factors,
    system.noise, system.seeds, system.rank, system.centres, system.thresholds, system.max_rows,
    system.degree, system.terms, system.nx, system.length, system.rtol, system.atol,
    sampling.sparse_factors, sampling.noise, sampling.seeds, sampling.append_final,
    sampling.seeding, preprocessor.q, preprocessor.strategy, preprocessor.propagation,
    preprocessor.rank, preprocessor.centres, selector.thresholds, selector.max_rows]
  executor/dask.yaml: [name, _target_, address, workers]
  executor/local.yaml: [name, _target_, workers]
  executor/serial.yaml: [name, _target_, workers]
  experiment/classical.yaml: [name, grids, system.rank]
  experiment/discovery.yaml: [name, variant, grids]
  experiment/fisher_front.yaml: [name, grids, preprocessor.propagation]
  experiment/model_selection.yaml: [name, defaults, grids, system.dt, system.sparse_factors,
    system.centres, system.max_rows, sampling.noise, sampling.seeds, preprocessor.propagation]
  experiment/ode_main.yaml: [name, grids, preprocessor.propagation]
  experiment/pde_main.yaml: [name, grids, preprocessor.propagation]
  experiment/smoke.yaml: [name, grids, sampling.sparse_factors, sampling.noise, sampling.seeds]
  experiment/strategy_ablation.yaml: [name, variant, grids, system.sparse_factors,
    system.rank, system.centres, sampling.noise, sampling.seeds, sampling.append_final,
    sampling.seeding, preprocessor.propagation]
  preprocessor/baseline.yaml: [name, _target_]
  preprocessor/dmd.yaml: [name, _target_]
  preprocessor/edmd_poly.yaml: [name, _target_, degree, ridge]
  preprocessor/edmd_rbf.yaml: [name, _target_, ridge]
  preprocessor/linear.yaml: [name, _target_]
  preprocessor/optdmd.yaml: [name, _target_]
  preprocessor/pod.yaml: [name, _target_]
  preprocessor/pod_dmd.yaml: [name, _target_]
  preprocessor/pod_edmd_rbf.yaml: [name, _target_, ridge]
  preprocessor/spline.yaml: [name, _target_, smoothing]
  qr_sensitivity.yaml: [defaults, name, grids, system.dt, system.sparse_factors, system.centres,
    system.thresholds, system.max_rows, sampling.noise, sampling.seeds, preprocessor.propagation]
  search/grid.yaml: [sampler, q, rank]
  search/tpe.yaml: [name, search.sampler, search.q, search.rank, search.trials, search.seed]
  selector/ebic_elbow.yaml: [name, _target_, gamma]
  selector/oracle.yaml: [name, _target_]
  selector/oracle_subset.yaml: [name, _target_]
  selector/trajectory.yaml: [name, _target_]
  selector/weak.yaml: [name, _target_]
  system/advection_diffusion.yaml: [name, equations.u, initial, duration, dt, nx,
    rtol, atol, terms, sparse_factors, noise, seeds, rank, centres, thresholds, max_rows]
  system/burgers.yaml: [name, equations.u, initial, duration, dt, nx, rtol, atol,
    terms, sparse_factors, noise, seeds, rank, centres, thresholds, max_rows]
  system/fisher_kpp.yaml: [name, equations.u, initial, duration, dt, nx, rtol, atol,
    terms, sparse_factors, noise, seeds, rank, centres, thresholds, max_rows]
  system/fisher_kpp_front.yaml: [name, equations.u, initial, duration, dt, nx, rtol,
    atol, terms, sparse_factors, noise, seeds, rank, centres, thresholds, max_rows]
  system/lorenz.yaml: [name, equations.x, equations.y, equations.z, initial, duration,
    dt]
  system/van_der_pol.yaml: [name, equations.x, equations.y, initial, duration, dt]
  validation.yaml: [defaults, name, record.sparse_factor, record.noise, record.seed,
    sampling.sparse_factors, sampling.noise, sampling.seeds]
targets: [koopfind.preprocess.Baseline, koopfind.preprocess.Dmd, koopfind.preprocess.EdmdPoly,
  koopfind.preprocess.EdmdRbf, koopfind.preprocess.Linear, koopfind.preprocess.OptDmd,
  koopfind.preprocess.Pod, koopfind.preprocess.PodDmd, koopfind.preprocess.PodEdmdRbf,
  koopfind.preprocess.Spline, koopfind.select.EbicElbow, koopfind.select.Oracle, koopfind.select.OracleSubset,
  koopfind.select.Weak, koopfind.study.executors.Dask, koopfind.study.executors.Local,
  koopfind.trajectory.Trajectory]
