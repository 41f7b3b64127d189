# Needs the mlflow extra. MLflow's own interface needs `pip install mlflow`.
mlflow:
  _target_: lightning.pytorch.loggers.MLFlowLogger
  experiment_name: ecgnet
  tracking_uri: null  # null is $MLFLOW_TRACKING_URI, or else mlflow.db in the working folder
