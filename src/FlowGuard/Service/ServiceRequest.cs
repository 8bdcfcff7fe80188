using FlowGuard.Configuration;

namespace FlowGuard.Service;

/// <summary>What the command line asks of the service, with the way to read its settings again.</summary>
internal sealed record ServiceRequest(Settings Settings, bool StopAtEnd, string[] SettingsFiles, Func<Settings> Reload)
{
    public bool ResendRefused { get; init; }

    /// <summary>Whether a flag names the flows topic, which then should not go unread in silence.</summary>
    public bool NamesFlowsTopic { get; init; }
}
