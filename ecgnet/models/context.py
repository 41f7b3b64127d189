"""The layer that labels each beat of a run from its own features and those of its neighbours."""

import torch
from torch import Tensor, nn

from ecgnet.models.base import Model
from ecgnet.models.layers import Recurrent
from ecgnet.models.plain import PlainModel
from ecgnet.settings import Count, Fraction, Settings

_SIDE_WIDTH = 32


class Context(Settings):
    """The `context` group of a config."""

    features: Count = 48  # that the model gives for each beat
    width: Count = 48  # of the LSTM, in each direction
    dropout: Fraction = 0.1


class InContext(nn.Module):
    """Any model reads each beat, and a BiLSTM over the run reads its outputs and the RR features.

    `beat_model` has `settings.features` outputs. The encoded beats come as `(runs * beats, *input_shape)` and the RR
    features `side` as `(runs, beats, n_side)`, and the logits are `(runs, beats, n_classes)`. With RR features of shape
    `(beats, n_side)`, each beat is a run of its own.
    """

    def __init__(self, beat_model: Model | PlainModel, n_classes: int, n_side: int, settings: Context) -> None:
        super().__init__()
        self.beat_model, self.dropout = beat_model, nn.Dropout(settings.dropout)
        self.side, width = None, settings.features
        if n_side:
            self.side = nn.Sequential(nn.BatchNorm1d(n_side), nn.Linear(n_side, _SIDE_WIDTH), nn.ReLU())
            width += _SIDE_WIDTH
        self.recurrent = Recurrent(width, settings.width, bidirectional=True)
        self.output = nn.Linear(width + self.recurrent.width, n_classes)

    def forward(self, x: Tensor, side: Tensor) -> Tensor:
        return self.output(self.dropout(self.embed(x, side)))

    def embed(self, x: Tensor, side: Tensor) -> Tensor:
        """`(runs, beats, features)`: each beat's own features beside those of its context."""
        own = self.dropout(self.beat_model(x).relu())  # (runs * beats, features)
        if self.side is not None:
            own = torch.cat([own, self.side(side.flatten(0, -2))], dim=1)
        own = own.view(side.shape[0], -1, own.shape[1])  # (runs, beats, width)
        context = self.recurrent(own.mT.unsqueeze(2)).squeeze(2).mT
        features = torch.cat([own, context], dim=2)
        return features if side.ndim == 3 else features[:, 0]

    def load_initial_weights(self) -> None:
        """Loads the initial weights of the model that reads each beat."""
        self.beat_model.load_initial_weights()

    def takes_any_length(self) -> bool:
        """Whether a beat's window may have any length."""
        return self.beat_model.takes_any_length()

    def output_layer(self) -> nn.Linear:
        """The layer that gives the logits."""
        return self.output
