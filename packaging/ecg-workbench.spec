# The PyInstaller recipe. Run bundle.py, which installs the project where this can find it.
from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

OURS = ["workbench", "workbench_plugins", "workbench_experiments", "workbench_resources"]
# Users' plugins are not here to be analysed, so what they are likely to import goes in whole.
FOR_PLUGINS = [f"scipy.{name}" for name in "fft integrate interpolate linalg ndimage optimize signal sparse stats".split()]

analysis = Analysis(
    ["bundle_start.py"],
    hiddenimports=[module for package in OURS for module in collect_submodules(package)] + FOR_PLUGINS,
    datas=collect_data_files("workbench_resources") + copy_metadata("ecg-workbench"),
    # As source files, which numba's cache and the tracebacks refer to.
    module_collection_mode=dict.fromkeys(OURS, "py"),
    hooksconfig={"matplotlib": {"backends": ["Agg", "pdf", "svg"]}},
    excludes=["dask", "distributed", "hypothesis", "mypy", "pytest", "statsmodels", "tkinter"],
)
program = EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="ecg-workbench")
COLLECT(program, analysis.binaries, analysis.datas, name="ecg-workbench")
