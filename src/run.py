"""Run a study from a checkout: python -m src.run +experiment=pde_main -m"""

from koopfind.study import main

if __name__ == "__main__":
    main()
