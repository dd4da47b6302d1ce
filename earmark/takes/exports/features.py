"""The take's windows and all its features, as one `.npz` file for numpy."""

import shutil
import zipfile
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from earmark.analysis.feature_layout import SIGNAL_ROWS
from earmark.io.atomic import replacing
from earmark.io.audio.checksum import Progress
from earmark.takes.exports.selection import Selection
from earmark.takes.feature_arrays import constants, findings, measure_again


def features(selection: Selection, out: Path, progress: Progress | None) -> list[Path]:
    take = selection.take
    stored = constants(take.info.classes) | findings(take.windows(), selection.segments.values())
    with replacing(out, None) as file, zipfile.ZipFile(file, "w") as archive:
        for name, values in stored.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, values, allow_pickle=False)
        if take.audio_path:
            with _Spools(out.parent) as spools:
                for block in measure_again(take, SIGNAL_ROWS, progress):
                    for name, rows in block.items():
                        spools.add(name, rows)
                spools.copy_to(archive)
    return [out]


class _Spools(ExitStack):
    """Arrays that grow on disk, because an hour of features is half a gigabyte."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._spools: dict[str, tuple[IO[bytes], NDArray[Any]]] = {}

    def add(self, name: str, rows: NDArray[Any]) -> None:
        if not len(rows):
            return
        if name not in self._spools:
            spool = TemporaryFile(dir=self._folder)  # noqa: SIM115
            self._spools[name] = self.enter_context(spool), rows[:1].copy()
        self._spools[name][0].write(rows.tobytes())

    def copy_to(self, archive: zipfile.ZipFile) -> None:
        for name, (spool, row) in self._spools.items():
            shape = (spool.tell() // row.nbytes, *row.shape[1:])
            header = {"descr": row.dtype.str, "fortran_order": False, "shape": shape}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array_header_1_0(member, header)
                spool.seek(0)
                shutil.copyfileobj(spool, member)
