"""All else is in pyproject.toml, which cannot add configs/ to the packages that it discovers."""

from setuptools import find_packages, setup

setup(packages=[*find_packages(include=["fairim_torch*"]), "fairim_torch.configs"])
