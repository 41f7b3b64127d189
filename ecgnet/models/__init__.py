"""Each model is features, then a head, and takes `input_shape`, `n_classes` and `n_side`."""

from ecgnet.models.base import Model
from ecgnet.models.cnn_lstm import CnnLstm
from ecgnet.models.lstm import Lstm
from ecgnet.models.resnet1d import ResNet1d
from ecgnet.models.resnet2d import ResNet2d
from ecgnet.models.small_cnn import SmallCnn
from ecgnet.models.timm_backbone import Timm

__all__ = ["CnnLstm", "Lstm", "Model", "ResNet1d", "ResNet2d", "SmallCnn", "Timm"]
