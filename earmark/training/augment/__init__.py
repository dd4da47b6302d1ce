"""Data augmentation: rooms, microphones, carriers and synthetic sounds."""
