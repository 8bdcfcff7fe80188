namespace FlowGuard.Detection;

/// <summary>The numbers are the ones that Elastic's stock rule maps.</summary>
public enum Severity
{
    /// <summary>Worth a look.</summary>
    Low = 21,

    /// <summary>Clear evidence.</summary>
    Medium = 47,

    /// <summary>Clear evidence of something large, or on a valued asset.</summary>
    High = 73,

    /// <summary>Clear evidence of something large on a valued asset.</summary>
    Critical = 99,
}
