"""The pretrained encoder of the large model: the first layers of `openai/whisper-tiny`."""
