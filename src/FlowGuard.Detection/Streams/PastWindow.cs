using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Streams;

/// <summary>A window that is kept as an example of what is normal on a service.</summary>
internal struct PastWindow : IArchived
{
    /// <summary>The key of the service's model.</summary>
    public uint Service;

    public SymbolWindow Window;

    /// <summary>When it was kept, in minutes of the baseline's age.</summary>
    public int Time;

    public void Transfer(Archive archive)
    {
        archive.Value(ref Service);
        Window.Transfer(archive);
        archive.Value(ref Time);
    }
}
