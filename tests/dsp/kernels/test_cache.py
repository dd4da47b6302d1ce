import subprocess
import sys

FILES = {
    "constants": "GAIN = 2\n",
    "helpers": (
        "from earmark.dsp.kernels.jit import helper\nfrom stage.constants import GAIN\n"
        "@helper\ndef louder(x): return x * GAIN\n"
    ),
    "kernels": (
        "from earmark.dsp.kernels.jit import kernel\nfrom stage import helpers\n"
        "@kernel\ndef run(x): return helpers.louder(x)\n"
    ),
    "unrelated": "",
}
PROGRAM = "from stage.kernels import run; print(run(10), len(run.stats.cache_hits))"


def test_only_an_edit_to_compiled_source_compiles_a_kernel_again(tmp_path):
    (tmp_path / "stage").mkdir()

    def result_and_hits(**edits):
        for name, text in edits.items():
            (tmp_path / "stage" / f"{name}.py").write_text(text)
        printed = subprocess.check_output([sys.executable, "-B", "-c", PROGRAM], cwd=tmp_path)
        return tuple(map(int, printed.split()))

    assert result_and_hits(**FILES) == (20, 0)
    assert result_and_hits(unrelated="EDITED = True\n") == (20, 1)
    assert result_and_hits(constants="GAIN = 3\n") == (30, 0)
    assert result_and_hits(helpers=FILES["helpers"].replace("*", "+")) == (13, 0)
