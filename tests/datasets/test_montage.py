import numpy as np
import pytest

from seizure_exp.channels.montage import BANANA, ELECTRODES
from seizure_exp.datasets import ArraySource, Recording
from seizure_exp.errors import UserError
from tests.builders import corpus_of, noise

SCALP = noise(19, 64)


def read(labels, data, **settings):
    corpus = corpus_of([Recording("a", ArraySource(np.array(data), 32, labels))], **settings)
    return dict(zip(corpus.montage.channels, corpus.signals[0].opening(2), strict=True))


@pytest.mark.parametrize(
    "form", ["{}", "EEG {}-REF", "eeg {}-le", "{}-CS2", " {}-Avg", "{}.", "{}-A1"]
)
def test_banana_by_name_in_any_order_and_spelling(form):
    old = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6", "O1": "01"}
    order = np.random.default_rng(len(form)).permutation(19)
    labels = [form.format(old.get(ELECTRODES[i], ELECTRODES[i]).title()) for i in order]
    channels = read(labels, SCALP[order], montage="banana")
    assert tuple(channels) == BANANA
    for pair, values in channels.items():
        first, second = map(ELECTRODES.index, pair.split("-"))
        np.testing.assert_allclose(values, SCALP[first] - SCALP[second])


def test_common_average_leaves_out_other_channels():
    labels = [*ELECTRODES, "EEG EKG1-REF", "EEG 26-REF", "EEG C3P-REF"]
    for settings in ({"montage": "average"}, {"average": True}):
        channels = read(labels, np.vstack([SCALP, noise(3, 64, 1)]), **settings)
        np.testing.assert_allclose(list(channels.values()), SCALP - SCALP.mean(axis=0), atol=1e-9)


def test_listed_pairs_follow_from_a_bipolar_chain():
    channels = read(["FP1-F7", "F7-T7"], SCALP[:2], montage=["f7-fp1", "Fp1-T3"])
    np.testing.assert_allclose(channels["F7-FP1"], -SCALP[0])
    np.testing.assert_allclose(channels["FP1-T7"], SCALP[0] + SCALP[1])


def test_a_near_name_is_not_the_electrode():
    with pytest.raises(UserError, match="lacks the channels C3"):
        read(["EEG C3P-REF", "EEG C4-REF"], SCALP[:2], montage=["C3", "C4"])


def test_contacts_t3_and_t7_of_a_strip_stay_apart():
    assert set(read(["T3", "T7"], SCALP[:2])) == {"T3", "T7"}


@pytest.mark.parametrize("stored", [250, 400, 173.61, 512])
def test_resampling_keeps_a_tone_and_is_the_same_for_any_cut(stored):
    tone = 1000 + 50 * np.sin(2 * np.pi * 7 * np.arange(round(20 * stored)) / stored)
    signal = corpus_of([Recording("a", ArraySource(tone[None], stored))], sfreq=256).signals[0]
    part = signal.read(0, 1001, 2003)[0]
    np.testing.assert_allclose(
        part, 1000 + 50 * np.sin(2 * np.pi * 7 * np.arange(1001, 2003) / 256), atol=0.2
    )
    np.testing.assert_allclose(part, signal.read(0, 0, signal.lengths[0])[0, 1001:2003], atol=0.01)
