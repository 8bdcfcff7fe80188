namespace FlowGuard.Outputs;

/// <summary>An output has refused one alert, and would refuse it again. It may still take others.</summary>
internal sealed class AlertRefusedException(string answer) : IOException(answer);
