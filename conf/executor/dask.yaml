name: dask
_target_: koopfind.study.executors.Dask
address: null # a scheduler, such as tcp://127.0.0.1:8786; null starts a cluster here
workers: null # of a cluster started here; null is one for each core
