# The PyInstaller recipe. Run bundle.py, which installs the project where this can find it.
from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

OUR_PACKAGES = ["workbench", "workbench_plugins", "workbench_experiments", "workbench_resources"]
# Users' plugins are not here to be analysed, so what they are likely to import goes in whole.
SCIPY_PACKAGES = ["fft", "integrate", "interpolate", "linalg", "ndimage", "optimize", "signal", "sparse", "stats"]
MANUAL = [("../README.md", "."), ("../LICENSE", "."), ("../docs", "docs")]

# Plugins, commands, experiments and numba's cache places are imported by name, which PyInstaller cannot follow.
hidden_imports = ["bundle_cache"]
for package in OUR_PACKAGES:
    hidden_imports += collect_submodules(package)
hidden_imports += [f"scipy.{name}" for name in SCIPY_PACKAGES]
# pydicom imports its codecs by name as it starts, and looks for its sample files, which it would otherwise download.
hidden_imports += collect_submodules("pydicom.pixels")

analysis = Analysis(
    ["bundle_start.py"],
    hiddenimports=hidden_imports,
    datas=[
        *collect_data_files("workbench_resources"),
        *collect_data_files("pydicom"),
        *copy_metadata("ecg-workbench") + MANUAL,
        *copy_metadata("pydicom"),
    ],
    # Our modules stay source files, which numba's cache and the tracebacks refer to.
    module_collection_mode=dict.fromkeys(OUR_PACKAGES, "py"),
    hooksconfig={"matplotlib": {"backends": ["Agg", "pdf", "svg"]}},
    excludes=["dask", "distributed", "hypothesis", "mypy", "pytest", "statsmodels", "tkinter"],
)
program = EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="ecg-workbench")
COLLECT(program, analysis.binaries, analysis.datas, name="ecg-workbench")
