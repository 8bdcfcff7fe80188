namespace FlowGuard.Flows.Captures;

/// <summary>One captured frame. Its bytes are valid until the next frame is read.</summary>
internal readonly ref struct Frame(long time, LinkType link, ReadOnlySpan<byte> data, long wireLength)
{
    public long Time { get; } = time;

    public LinkType Link { get; } = link;

    public ReadOnlySpan<byte> Data { get; } = data;

    /// <summary>The length before the snapshot length cut it.</summary>
    public long WireLength { get; } = wireLength;
}
