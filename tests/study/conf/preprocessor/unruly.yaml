name: unruly
_target_: tests.study.components.Unruly
trouble: raises
