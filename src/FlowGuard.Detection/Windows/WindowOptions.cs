namespace FlowGuard.Detection.Windows;

/// <summary>Settings of the Hoeffding window tests.</summary>
public sealed class WindowOptions
{
    /// <summary>The length of a window; chosen from the traffic where unset.</summary>
    public TimeSpan? Length { get; set; }

    internal IEnumerable<string> Validate()
    {
        if (Length <= TimeSpan.Zero)
            yield return "Windows:Length must be positive.";
    }
}
