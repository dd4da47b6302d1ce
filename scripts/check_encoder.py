"""Compares Earmark's encoder with that of `transformers`, in output and in speed.

    python -m scripts.check_encoder

It needs the `recipe` extra, and prints the values that `tests/models/test_encoder.py` pins.
"""

import time

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from transformers import WhisperFeatureExtractor, WhisperModel

from earmark.dsp.hop import RATE
from earmark.models.encoder.transformer import Encoder
from earmark.models.encoder.weights import LAYERS, REPOSITORY, REVISION, load_weights
from testbed.tunes import drums, melody

ROUNDS = 40


def reference_encoder(frames):
    """The published encoder, cut to its first layers and to an input of so many frames."""
    encoder = WhisperModel.from_pretrained(REPOSITORY, revision=REVISION).encoder.eval()
    encoder.layers, encoder.layer_norm = encoder.layers[:LAYERS], torch.nn.Identity()
    encoder.config.max_source_positions = frames // 2
    positions = encoder.embed_positions.weight[: frames // 2]
    encoder.embed_positions = torch.nn.Embedding.from_pretrained(positions)
    extractor = WhisperFeatureExtractor()

    @torch.inference_mode()
    def embed(audio):
        mel = extractor(audio, sampling_rate=RATE, padding=False, return_tensors="pt")
        layers = encoder(mel.input_features, output_hidden_states=True).hidden_states[1:]
        parts = [part for each in layers for part in (each[0].mean(0), each[0].std(0, False))]
        return torch.cat(parts).numpy()

    return embed


def main():
    sound = (melody([0, 2, 4, 7], 6) + drums("x.x.x..", 6)).astype(np.float32)[: 3 * RATE]
    sound /= np.abs(sound).max()
    torch.set_num_threads(1)
    rivals = {"Earmark": Encoder(load_weights()).embed, "PyTorch": reference_encoder(300)}
    ours, theirs = (embed(sound) for embed in rivals.values())
    print(f"Largest difference {np.abs(ours - theirs).max():.1e}, of {np.abs(theirs).max():.1f}")
    print("Pinned:", [round(value, 4) for value in theirs[::97].tolist()])
    times = {name: [] for name in rivals}
    with threadpool_limits(1):
        for _ in range(ROUNDS):
            for name, embed in rivals.items():
                start = time.process_time()
                embed(sound)
                times[name].append(time.process_time() - start)
    for name, each in times.items():
        print(f"{name}: {1000 * np.median(each):.1f} ms for 3 s")


if __name__ == "__main__":
    main()
