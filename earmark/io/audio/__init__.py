"""Reading audio files by their content, and writing Broadcast WAV."""
