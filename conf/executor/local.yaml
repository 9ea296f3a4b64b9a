name: local
_target_: koopfind.study.executors.Local
workers: null # one for each core
