name: serial
_target_: koopfind.study.executors.Local
workers: 1
