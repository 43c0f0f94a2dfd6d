"""Rebuild data/contact_rates.csv from the two releases of `mitepid` that hold the author's fits.

Usage: python scripts/rebuild_matrices.py

The wheels are downloaded, never installed or imported: only their .mat files are read.
"""

import hashlib
import io
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
from scipy.io import loadmat

from epistrata import DECADES
from epistrata.paths import DATA

SHA256 = {
    "0.0.3": "20590996a6d159d9a717796f478cd4b5e5032adc004cd3c53016f5b762dff5ec",
    "0.0.5": "6783b8f67f34a9f8adeb409bf7dbc3e947d489fc394c17588cfce9db4a53fe20",
}
VARIABLE = {"0.0.3": "B_opt_noramlised", "0.0.5": "B_opt"}  # the first is spelt so in the files
R0_VALUES = [f"{hundredths / 100:.2f}" for hundredths in range(205, 400, 10)]
FILES = {
    "0.0.3": {"sis": "SIS_B_opt_normalised", "sir": "SIR_B_opt_normalised"},
    "0.0.5": {"sir-9.6": "B_opt_SIR_I9p6", "seir": "B_opt_SEIR_Ti_5_R0_2.95"}
    | {f"seir-r0-{r0}": f"B_opt_SEIR_Ti_5_R0_{r0}" for r0 in R0_VALUES}
    | {f"seir-days-{days}": f"B_opt_SEIR_Ti_{days}_R0_2.95" for days in range(5, 15)},
}


def download(release: str) -> zipfile.ZipFile:
    with tempfile.TemporaryDirectory() as folder:
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary", ":all:"]
        subprocess.run([*pip, "--dest", folder, f"mitepid=={release}"], check=True)
        wheel = next(Path(folder).glob("*.whl")).read_bytes()
    if hashlib.sha256(wheel).hexdigest() != SHA256[release]:
        sys.exit(f"The wheel of mitepid {release} is not the expected one; nothing was written.")
    return zipfile.ZipFile(io.BytesIO(wheel))


def main() -> None:
    matrices = {}
    for release, files in FILES.items():
        wheel = download(release)
        for name, file in files.items():
            rates = loadmat(io.BytesIO(wheel.read(f"mitepid/Optimised_B/{file}.mat")))[VARIABLE[release]]
            matrices[name] = pd.DataFrame(rates, DECADES, DECADES)
    pd.concat(matrices, names=["matrix", "infected"]).to_csv(DATA / "contact_rates.csv", lineterminator="\n")
    print(f"Wrote {len(matrices)} matrices to data/contact_rates.csv")


if __name__ == "__main__":
    main()
