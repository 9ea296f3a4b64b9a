name: oracle
_target_: koopfind.select.Oracle
