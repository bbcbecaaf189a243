"""`python -m neurowatch`, for shells that do not have the script on their path."""

from importlib import import_module

if __name__ == "__main__":
    import_module("neurowatch.monitor.cli").main()
