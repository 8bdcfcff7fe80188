using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// The alphabet, and a model for each class of service. They change only between steps, so shards read them side by side.
/// </summary>
internal sealed class ServiceModels : IArchived
{
    private const int Limit = 512;
    private const int FirstFitMinutes = 10, LongestFitGap = 24 * 60;
    private const double HalfLifeMinutes = 7 * 24 * 60;

    // Reserved protocol numbers stand for the streams of hosts, which have all services in them.
    private static readonly Service AsClient = new(254, 0), AsServer = new(255, 0);

    private readonly KeyedList<ServiceModel> _models = new();
    private readonly ServiceModel _unlisted = new();
    private readonly bool[] _shapes = new bool[Shape.Count];
    private int _fittedAt;

    public ServiceModels()
    {
        foreach (Direction direction in Enum.GetValues<Direction>())
        {
            _models.Add(new ServiceModel(CodeOf(direction, AsClient)));
            _models.Add(new ServiceModel(CodeOf(direction, AsServer)));
        }
    }

    public ShapeAlphabet Alphabet { get; } = new();

    public ServiceModel Of(Direction direction, Service serviceClass) => Find(CodeOf(direction, serviceClass)) ?? _unlisted;

    public ServiceModel OfHosts(Direction direction, bool asServer) => _models.Span[(2 * (int)direction) + (asServer ? 1 : 0)];

    public ServiceModel? Find(uint code) => _models.Find(ServiceModel.KeyOf(code));

    /// <summary>Learns the shapes and sizes of connections, and marks the oversized ones.</summary>
    public void Observe(Span<Connection> connections)
    {
        foreach (ref Connection connection in connections)
        {
            _shapes[connection.Shape.Code] = true;
            uint code = CodeOf(connection.Direction, connection.Class);
            if ((Find(code) ?? (_models.Count < Limit ? _models.Add(new ServiceModel(code)) : null)) is not { } model)
                continue;

            // Each contact counts once in a while, so that one busy host or one tunnel does not set the usual size.
            if (!connection.Has(Familiarity.TriedLately) && connection.Outcome != Outcome.Unanswered)
                model.Count(connection.Shape);
            if (connection.Service.Protocol != IpProtocol.Tcp && MayCarryTunnel(connection)
                && (model.IsOversized(connection.Shape)
                    || (IpProtocol.IsIcmp(connection.Service.Protocol) && Priors.IsUnevenEcho(connection.Flow))))
                connection.Familiarity |= Familiarity.Oversized;
        }
    }

    /// <summary>Fits anew each time that the baseline has grown by half, and at least daily.</summary>
    public void FitIfDue(int now)
    {
        if (now - _fittedAt >= Math.Clamp(_fittedAt / 2, FirstFitMinutes, LongestFitGap))
            Fit(now);
    }

    public void Fit(int now)
    {
        Alphabet.Fit(_shapes);
        float fading = (float)Math.Pow(0.5, (now - _fittedAt) / HalfLifeMinutes);
        foreach (ServiceModel model in _models.Span)
            model.Fit(Alphabet, fading);
        _fittedAt = now;
    }

    public BaselineSection Describe() => new("Streams",
    [
        $"{Words.Count(_models.All.Sum(model => model.Laws?.Count ?? 0), "law")} for "
            + Words.Count(_models.All.Count(model => model.Laws is not null), "kind") + " of stream",
        .. Alphabet.Types.Select(type => $"Type {type}: {Alphabet.Typical(type)}"),
    ]);

    public void Transfer(Archive archive)
    {
        archive.Value(ref _fittedAt);
        archive.Values<bool>(_shapes);
        Alphabet.Transfer(archive);
        _models.Transfer(archive);
        foreach (ServiceModel model in archive.IsLoading ? _models.Span : [])
            model.Restore(Alphabet);
    }

    // An ICMP error quotes whatever packet caused it, and what nobody answers over UDP is a stream or a flood.
    private static bool MayCarryTunnel(in Connection connection) => IpProtocol.IsIcmp(connection.Service.Protocol)
        ? Priors.IsEcho(connection.Flow) && connection.Flow.Packets > 0
        : Priors.IsLookup(connection.Service)
            || (connection.Outcome == Outcome.Answered && connection.Direction != Direction.Inbound);

    private static uint CodeOf(Direction direction, Service service) => ((uint)direction << 24) | service.Code;
}
