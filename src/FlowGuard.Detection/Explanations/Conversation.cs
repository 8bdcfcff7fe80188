using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

/// <summary>One host's connections with one peer on one service, or a group of such that are too small to keep apart.</summary>
internal sealed class Conversation
{
    private SymbolStream? _stream;
    private PeerName? _name;
    private bool _hasSeveralNames, _hasSeveralDomains;

    /// <summary>Whether the host is the responder.</summary>
    public required bool AsServer { get; init; }

    /// <summary>Null where there are several.</summary>
    public required Address? Peer { get; set; }

    /// <summary>Without its port where there are several, and the default where there are several protocols.</summary>
    public required Service Service { get; set; }

    /// <summary>The name that the host called, or else the registered domain that all its names are under.</summary>
    public string? Domain => AsServer || _hasSeveralDomains ? null : _hasSeveralNames ? _name?.Domain : _name?.Text;

    public required Service Class { get; init; }

    public required Direction Direction { get; init; }

    public bool IsGroup { get; init; }

    /// <summary>Whether it is a group of old conversations that made room for others, and so is no one event.</summary>
    public bool IsRemainder { get; init; }

    public long Connections { get; private set; }

    public long Unanswered { get; private set; }

    public bool MostlyFailed => 2 * Unanswered > Connections;

    /// <summary>The bytes that the host sent and received.</summary>
    public double Sent { get; private set; }

    /// <inheritdoc cref="Sent"/>
    public double Received { get; private set; }

    public long First { get; private set; } = long.MaxValue;

    public long Last { get; private set; }

    /// <summary>Whether any of it came after the learning period.</summary>
    public bool IsJudged { get; private set; }

    public bool IsNewPeer { get; private set; }

    /// <summary>Whether it began after the learning period, and no earlier contact of the two on its service was known.</summary>
    public bool IsNewContact { get; private set; }

    /// <summary>The pause between its latest calls, where they keep a beat; else 0.</summary>
    public long Pause => !IsGroup && _stream is { KeepsBeat: true } ? _stream.Pause : 0;

    public SymbolStrip Strip { get; private set; } = new();

    /// <summary>A copy of one conversation, or the sum of several.</summary>
    public static Conversation Sum(IReadOnlyList<Conversation> parts)
    {
        Conversation sum = parts[0].Empty(isGroup: parts.Count > 1 || parts[0].IsGroup);
        foreach (Conversation part in parts)
            sum.AddCounts(part);
        sum.Strip = SymbolStrip.Merge([.. parts.Select(part => part.Strip)]);
        return sum;
    }

    public Conversation Empty(bool isGroup, bool isRemainder = false) => new()
    {
        AsServer = AsServer,
        Peer = Peer,
        Service = Service,
        Class = Class,
        Direction = Direction,
        IsGroup = isGroup,
        IsRemainder = isRemainder,
    };

    public void Add(in ConnectionRecord record)
    {
        Connection connection = record.Restore();
        _stream ??= new SymbolStream(connection);
        Symbol symbol = _stream.Add(connection);

        // The pauses between tries of different peers or ports are no beat.
        if (IsGroup && symbol.Rhythm == Rhythm.Steady)
            symbol = new Symbol(symbol.Shape, Rhythm.Irregular, symbol.IsFamiliar);
        Strip.Add(new Mark(record.Start, symbol));
        Widen(AsServer ? record.Source : record.Destination, record.Service);
        Widen(record.Name);
        IsNewContact |= Last == 0 && !record.IsLearning && connection.IsNewContact;
        Connections += connection.IsStart ? 1 : 0;
        Unanswered += connection.IsStart && record.Shape.IsUnanswered ? 1 : 0;
        Sent += AsServer ? record.ReplyBytes : record.Bytes;
        Received += AsServer ? record.Bytes : record.ReplyBytes;
        First = Math.Min(First, record.Start);
        Last = Math.Max(Last, record.Start);
        IsJudged |= !record.IsLearning;
        IsNewPeer |= !record.IsLearning && connection.Has(Familiarity.NewPeer);
    }

    public void Absorb(Conversation other)
    {
        AddCounts(other);
        Strip = SymbolStrip.Merge(Strip, other.Strip);
    }

    private void AddCounts(Conversation other)
    {
        Widen(other.Peer, other.Service);
        Widen(other._name);
        _hasSeveralNames |= other._hasSeveralNames;
        _hasSeveralDomains |= other._hasSeveralDomains;
        Connections += other.Connections;
        Unanswered += other.Unanswered;
        Sent += other.Sent;
        Received += other.Received;
        First = Math.Min(First, other.First);
        Last = Math.Max(Last, other.Last);
        IsJudged |= other.IsJudged;
        IsNewPeer |= other.IsNewPeer;
        IsNewContact |= other.IsNewContact;
    }

    // A connection without a name is taken to have that of the others to its address, but says nothing in a group.
    private void Widen(PeerName? name)
    {
        _name ??= name;
        _hasSeveralNames |= name is not null && name.Name != _name!.Name;
        _hasSeveralDomains |= name is null ? IsGroup : name.DomainKey != _name!.DomainKey;
    }

    private void Widen(Address? peer, Service service)
    {
        if (Peer != peer)
            Peer = null;
        if (Service != service)
            Service = Service.Protocol == service.Protocol ? service with { Port = 0 } : default;
    }
}
