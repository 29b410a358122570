# conda env create -f environment.yml, from the root of the checkout.
# The -base packages come without Qt and statsmodels, which nothing here uses.
name: dmoead
channels:
  - conda-forge
dependencies:
  - python=3.13
  - cloudpickle>=3.1
  - ipykernel>=6.17.1
  - ipython>=7.34.0
  - ipywidgets>=7.7.1
  - joblib>=1.5.3
  - jupyterlab>=4.4
  - llvmlite>=0.44
  - locket>=1.0
  - matplotlib-base>=3.10
  - nbval>=0.11
  - numba>=0.61.2,<0.69
  - numpy>=2.1.3
  - pandas>=2.2.3
  - papermill>=2.7
  - pillow>=11.0
  - platformdirs>=4.0
  - psutil>=5.9.5
  - pyarrow>=18.1
  - scipy>=1.16.3
  - seaborn-base>=0.13.2
  - tqdm>=4.67
  - traitlets>=5.7.1
  - typer>=0.20
  - pip
  - pip:
      - moocore>=0.3.2
      - -e .[dask,test]
