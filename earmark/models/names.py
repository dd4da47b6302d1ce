"""The models that ship with Earmark, by the names that `--model` takes."""

SHIPPED_MODELS = {
    "default": "Earmark's own network",
    "large": "More accurate and slower: adds the encoder of openai/whisper-tiny",
    "marolt": "The baseline of Marolt (2009)",
}
