# The run folder still gets history.json and metrics.json.
{}
