import numpy as np
import pytest

from udcran.radio.antennas import effective_gain


def channels(*shape):
    rng = np.random.default_rng(0)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def test_a_beamforming_head_gains_its_antennas_summed_power():
    h = channels(3, 1, 2, 4, 5)
    np.testing.assert_allclose(effective_gain(h), np.linalg.norm(h[:, 0], axis=2) ** 2)


def test_one_head_reaches_the_largest_singular_value():
    h = channels(3, 2, 1, 4, 5)
    singular = np.linalg.svd(h[:, :, 0].transpose(0, 3, 1, 2), compute_uv=False)
    np.testing.assert_allclose(effective_gain(h)[:, 0], singular[..., 0] ** 2)


def test_real_beams_and_one_combiner_achieve_the_models_snr():
    h = channels(1, 3, 4, 2, 1)
    power_w = np.array([0.5, 0.0, 2.0, 1.0])
    links = [h[0, :, m, :, 0] for m in range(4)]
    combiner = np.linalg.svd(np.hstack(links))[0][:, 0]
    beams = [link.conj().T @ combiner for link in links]
    received = sum(
        np.sqrt(power) * link @ beam / np.linalg.norm(beam)
        for power, link, beam in zip(power_w, links, beams, strict=True)
    )
    modelled = np.sqrt(effective_gain(h)[0, :, 0] * power_w).sum() ** 2
    assert abs(combiner.conj() @ received) ** 2 == pytest.approx(modelled)


def test_heads_from_orthogonal_directions_cannot_both_be_heard():
    h = np.zeros((2, 2, 2, 1, 1))
    h[0, 0, 0], h[0, 1, 1] = 2, 1
    np.testing.assert_allclose(effective_gain(h)[..., 0], [[4, 0], [0, 0]], atol=1e-15)
