"""Files that know nothing of takes: audio, annotations, spreadsheets and text."""
