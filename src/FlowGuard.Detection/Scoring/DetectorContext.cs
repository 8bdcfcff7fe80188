using FlowGuard.Detection.Baseline;

namespace FlowGuard.Detection.Scoring;

/// <summary>What a detector is built from.</summary>
/// <param name="Options">The settings.</param>
/// <param name="Library">The library that the settings name.</param>
/// <param name="StepLength">Microseconds in a step: a divisor of one minute.</param>
/// <param name="FalseAlarmsPerDay">This detector's share of the alert budget.</param>
/// <param name="Notice">Tells the operator something once, such as what the detector lacks.</param>
internal sealed record DetectorContext(
    DetectionOptions Options, Library Library, long StepLength, double FalseAlarmsPerDay, Action<string> Notice)
{
    public DetectorContext Share(double share) => this with { FalseAlarmsPerDay = share * FalseAlarmsPerDay };
}
