name: oracle_subset
_target_: koopfind.select.OracleSubset
