import errno
import os
from datetime import datetime

import pytest

from earmark.io.audio.bwf_chunks import Bext
from earmark.io.audio.bwf_writer import BwfWriter
from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture import master


@pytest.mark.parametrize(("room", "raised"), [(50, master.SizeLimitError), (5000, OSError)])
def test_a_full_disk_at_the_limit_of_fat32_is_that_limit(tmp_path, monkeypatch, room, raised):
    def disk_full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path, bext = tmp_path / "audio.wav", Bext("", datetime.now().astimezone())
    file = master.Master(path, PcmFormat(8000, 1, "s16le"), lambda: bext)
    file.write(bytes(100))
    monkeypatch.setattr(master, "FAT32_FILE_BYTES", path.stat().st_size + room)
    monkeypatch.setattr(BwfWriter, "write", disk_full)
    with pytest.raises(raised):
        file.write(bytes(100))
    file.close()
