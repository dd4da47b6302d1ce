"""What the commands must know of models before numba is loaded."""

MODEL_FORMAT_VERSION = 2
# By the names that `--model` takes.
SHIPPED_MODELS = {
    "default": "Earmark's own network",
    "marolt": "The baseline of Marolt (2009)",
    "large": "More accurate and slower: adds the encoder of openai/whisper-tiny",
}
