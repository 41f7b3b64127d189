"""The `augment` group of a config, and the modules that it asks for."""

from collections.abc import Sequence

from torch import Tensor, nn

from ecgnet.augment import images, rhythm, signals
from ecgnet.errors import EcgnetError
from ecgnet.settings import Fraction, NonNegative, Positive, Probability, Settings


class Augment(Settings):
    """`conf/augment/none.yaml` explains each setting. One that is 0 leaves its module out."""

    crop_s: NonNegative = 0
    stretch: Fraction = 0
    gain: NonNegative = 0
    polarity: Probability = 0
    noise: NonNegative = 0
    wander: NonNegative = 0
    bursts: Probability = 0
    burst_s: Positive = 0.5
    borrowed_noise: NonNegative = 0
    irregular_rr: Probability = 0
    simulated_rhythms: Probability = 0
    borrowed_v: Probability = 0
    faint_v: Fraction = 0
    borrowed_qrs: Probability = 0
    beat_gain: Fraction = 0
    artefacts: NonNegative = 0
    lead_mix: Probability = 0
    mirror: Probability = 0
    shift: Fraction = 0
    both_polarities: bool = False
    recorded_noise: NonNegative = 0
    noise_root: str | None = None
    premature_beats: Probability = 0
    passing_block: Probability = 0
    lead_gain: NonNegative = 0
    lead_dropout: Probability = 0

    def record_modules(self, classes: Sequence[str], fs: float, has_crops: bool, has_rr: bool) -> list[nn.Module]:
        """The augmentations that change what the label of a whole record means."""
        modules: list[nn.Module] = []
        has_both = {"normal", "other"} <= set(classes)
        if has_crops and has_both:
            modules.append(rhythm.CropMayBeNormal(classes))
        if self.premature_beats:
            if has_rr or not has_both:
                raise EcgnetError("augment.premature_beats needs the classes normal and other, and data.rr=none.")
            modules.append(rhythm.PrematureBeats(fs, self.premature_beats, classes))
        return modules

    def signal_modules(self, fs: float) -> list[nn.Module]:
        """The augmentations of any signal at `fs` hertz, in their order."""
        modules: list[nn.Module] = [signals.CropAndStretch(fs, self.crop_s, self.stretch)]
        if self.gain:
            modules.append(signals.Gain(self.gain))
        if self.lead_gain:
            modules.append(signals.LeadGain(self.lead_gain))
        if self.polarity:
            modules.append(signals.Polarity(self.polarity))
        if self.wander:
            modules.append(signals.BaselineWander(fs, self.wander))
        if self.noise:
            modules.append(signals.WhiteNoise(self.noise))
        if self.bursts:
            modules.append(signals.SignalDropout(fs, self.bursts, self.burst_s))
        if self.lead_dropout:
            modules.append(signals.LeadDropout(self.lead_dropout))
        return modules

    def image_modules(self) -> list[nn.Module]:
        """The augmentations that follow the encoding."""
        modules: list[nn.Module] = []
        if self.mirror:
            modules.append(images.Mirror(self.mirror))
        if self.shift:
            modules.append(images.Shift(self.shift))
        return modules

    def signals(self, x: Tensor, length: int, fs: float) -> Tensor:
        """Augments `(batch, channels, time)` to `length` samples. `x` has the margins that cropping needs."""
        return nn.Sequential(*self.signal_modules(fs))({"signal": x, "length": length})["signal"]

    def pictures(self, x: Tensor) -> Tensor:
        """Augments `(batch, channels, height, width)`."""
        return nn.Sequential(*self.image_modules())({"signal": x})["signal"]
