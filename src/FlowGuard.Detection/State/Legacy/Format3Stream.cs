using FlowGuard.Flows;

namespace FlowGuard.Detection.State.Legacy;

/// <summary>A stream as formats 2 and 3 saved it. The runs of its ten counters and its filter's belief are passed over.</summary>
internal sealed class Format3Stream
{
    private const int Runs = 10;

    public bool IsConversation { get; private init; }

    public Address Host { get; private init; }

    public Address Peer { get; private init; }

    public uint Service { get; private init; }

    public uint Class { get; private init; }

    public byte Direction { get; private init; }

    public long LastSeen { get; private set; }

    public long LastBurst { get; private set; }

    public long Pause { get; private set; }

    public ushort[] Sizes { get; } = new ushort[6];

    public Format3Window Window { get; } = new();

    /// <summary>Reads a shard's table, and returns its conversations.</summary>
    public static List<Format3Stream> ReadAll(Archive archive)
    {
        List<Format3Stream> streams = [];
        archive.Table(archive.Pass(0), _ => streams.Add(Read(archive)));
        return streams.FindAll(stream => stream.IsConversation);
    }

    private static Format3Stream Read(Archive archive)
    {
        if (archive.Version < 3)
            archive.Pass(0UL);
        var stream = new Format3Stream
        {
            IsConversation = archive.Pass<byte>(0) == 0,
            Host = archive.Pass(default(Address)),
            Peer = archive.Pass(default(Address)),
            Service = ((uint)archive.Pass<byte>(0) << 16) | archive.Pass<ushort>(0),
            Class = ((uint)archive.Pass<byte>(0) << 16) | archive.Pass<ushort>(0),
            Direction = archive.Pass<byte>(0),
        };
        archive.Pass<ushort>(0);
        stream.LastSeen = archive.PassTime(0, near: archive.PassTime(0, near: 0));
        _ = (archive.Pass(0L), archive.Pass(false));
        stream.LastBurst = archive.PassTime(0, near: stream.LastSeen);
        stream.Pause = archive.PassTime(0, near: 0);
        archive.Values<ushort>(stream.Sizes);
        stream.Window.Transfer(archive);
        for (int lane = 0; lane < 4; lane++)
            _ = archive.Version < 3 ? archive.Pass(0f) : archive.Pass<ushort>(0);
        _ = (archive.Pass(0f), archive.Pass(0L));
        for (int run = archive.Pass(false) ? Runs : 0; run > 0; run--)
        {
            if (archive.Pass(0) > 0)
                _ = (archive.Pass(0L), archive.Pass(0L), archive.Pass(0f), archive.Pass(0f), archive.Pass(0f));
        }

        return stream;
    }
}

/// <summary>The latest symbols of such a stream, in a ring.</summary>
internal sealed class Format3Window : IArchived
{
    public uint Added { get; private set; }

    public ushort[] Codes { get; } = new ushort[16];

    public void Transfer(Archive archive)
    {
        Added = archive.Pass(0U);
        archive.Values(Codes.AsSpan(0, (int)Math.Min(Added, Codes.Length)));
    }
}
