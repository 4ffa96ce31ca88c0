"""A core's error rate, against that of a receiver which knows the phase and has more noise."""

import numpy as np

from kalsync.sim import metrics, recover, signals


def loses_at_most(loss_db, params, snr, *, offset=0.01, length=100_000, engine="fixed", **channel):
    """Over the last three quarters. Under phase noise, a slip costs only its own 250 symbols."""
    rng, c, late = np.random.default_rng(1), params.constellation, np.s_[:, length // 4 :]
    offsets = [offset - channel.get("doppler_rate", 0) * length / 2] * (400_000 // length)
    received, sent, phase = signals.carrier_bursts(rng, c.name, snr, offsets, length, **channel)
    noisier = sent + (received * np.exp(-1j * phase) - sent) * 10 ** (loss_db / 20)
    allowed = metrics.symbol_error_rate(c.points[c.nearest(noisier[late])], sent[late])
    decided, sent = recover(received, params, engine=engine).decisions[late], sent[late]
    rows = (-1, 250) if "linewidth" in channel else sent.shape
    return (
        metrics.symbol_error_rate(decided.reshape(rows), sent.reshape(rows), c.symmetry) <= allowed
    )
