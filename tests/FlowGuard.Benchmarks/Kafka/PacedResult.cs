namespace FlowGuard.Benchmarks.Kafka;

/// <summary>How the service fared at a steady rate. A lag is given as the time that its messages took to send.</summary>
internal sealed record PacedResult
{
    public const string Target = "Keeps up, no step closed early, 1 GB, checkpoints under 30 MB";

    // Steps close in bursts, so a service that keeps up is still up to one step behind.
    private const double StepSeconds = 10;

    /// <summary>The flows a second that were sent.</summary>
    public required double Rate { get; init; }

    public required double Unread { get; init; }

    public required double MostLagSeconds { get; init; }

    /// <summary>The lag when the sending ended.</summary>
    public required double LastLagSeconds { get; init; }

    public required double StepsClosedEarly { get; init; }

    public required double PeakMegabytes { get; init; }

    /// <summary>The size of the largest checkpoint.</summary>
    public required double CheckpointMegabytes { get; init; }

    public required double Cores { get; init; }

    public bool MeetsTarget =>
        Unread == 0 && LastLagSeconds < StepSeconds && StepsClosedEarly == 0 && PeakMegabytes <= 1000 && CheckpointMegabytes < 30;

    public override string ToString() =>
        $"{Rate:N0} flows/s sent, {Unread:N0} unread; lag {LastLagSeconds:0.0} s at the end, {MostLagSeconds:0.0} s at most; "
        + $"{StepsClosedEarly} steps closed early; {PeakMegabytes:0} MB; checkpoints up to {CheckpointMegabytes:0.0} MB; "
        + $"{Cores:0.00} cores";
}
