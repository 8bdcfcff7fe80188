using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Detection.State.Legacy;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>A model for each class of service. They change only between steps, so shards read them side by side.</summary>
internal sealed class ServiceModels(ShapeAlphabet alphabet) : IArchived
{
    private const int Limit = 512;
    private const int FirstFitMinutes = 10, LongestFitGap = 24 * 60;
    private const double HalfLifeMinutes = 7 * 24 * 60;

    private readonly KeyedList<ServiceModel> _models = new();
    private readonly ServiceModel _unlisted = new();
    private int _fittedAt;

    public static uint CodeOf(Direction direction, Service service) => ((uint)direction << 24) | service.Code;

    public ServiceModel Of(Direction direction, Service serviceClass) => Find(CodeOf(direction, serviceClass)) ?? _unlisted;

    public ServiceModel? Find(uint code) => _models.Find(ServiceModel.KeyOf(code));

    /// <summary>Learns the sizes of connections, and marks the oversized ones.</summary>
    public void Observe(Span<Connection> connections)
    {
        foreach (ref Connection connection in connections)
        {
            bool mayBeOversized = connection.Service.Protocol != IpProtocol.Tcp && MayCarryData(connection);
            bool isFirst = connection.Outcome != Outcome.Unanswered && !connection.Has(Familiarity.TriedLately);
            if (!isFirst && !mayBeOversized)
                continue;
            uint code = CodeOf(connection.Direction, connection.Class);
            if ((Find(code) ?? (_models.Count < Limit ? _models.Add(new ServiceModel(code)) : null)) is not { } model)
                continue;

            // Each contact counts once in a while, so that one busy host or one tunnel does not set the usual size. A service
            // with few contacts, such as a small network's resolver, needs the known ones' further connections too.
            if (isFirst || (!model.Sizes.HasEnough && connection.Has(Familiarity.KnownContact)))
                model.Sizes.Count(connection.Shape);
            if (mayBeOversized && SizesFor(connection, model) is var sizes && sizes.IsOversized(connection.Shape))
            {
                connection.Familiarity |= Familiarity.Oversized;
                connection.UsualPacket = sizes.LargePacket;
            }
        }
    }

    /// <summary>Fits anew each time that the baseline has grown by half, and at least daily.</summary>
    public void FitIfDue(int now, SharedWork work)
    {
        if (now - _fittedAt >= Math.Clamp(_fittedAt / 2, FirstFitMinutes, LongestFitGap))
            Fit(now, work);
    }

    public void Fit(int now, SharedWork work)
    {
        float fading = (float)Math.Pow(0.5, (now - _fittedAt) / HalfLifeMinutes);
        work.For(_models.Count, model => _models.Span[model].Fit(alphabet, fading));
        _fittedAt = now;
    }

    public BaselineSection Describe() => new("Streams",
    [
        $"{Words.Count(_models.All.Sum(model => model.Laws?.Mixture.Laws.Count ?? 0), "law")} for "
            + Words.Count(_models.All.Count(model => model.Laws is not null), "kind") + " of stream",
        .. Enumerable.Range(0, alphabet.Centres.Count + 1).Select(type => $"Type {type}: {alphabet.Typical(type)}"),
    ]);

    public void Transfer(Archive archive)
    {
        archive.Value(ref _fittedAt);
        if (archive.Version < 4)
            Format3Parts.SkipAlphabet(archive);
        _models.Transfer(archive);
        if (archive.Version < 4)
            _models.RemoveAll(model => Format3Parts.IsOfHostStreams(model.Service.Protocol));
        foreach (ServiceModel model in archive.IsLoading ? _models.Span : [])
            model.Restore(alphabet);
    }

    // A service that is hardly used outside, as DNS is behind a resolver, has the sizes that it has at home.
    private ServiceSizes SizesFor(in Connection connection, ServiceModel model) =>
        (model.Sizes.HasEnough && !connection.Class.IsRarePorts ? null
            : Find(CodeOf(Direction.Internal, connection.Service)))?.Sizes
        ?? model.Sizes;

    // An ICMP error quotes whatever packet caused it, and what nobody answers over UDP is a stream or a flood.
    private static bool MayCarryData(in Connection connection) => IpProtocol.IsIcmp(connection.Service.Protocol)
        ? connection.Flow is { Protocol: IpProtocol.Icmp, SourcePort: 8 or 0 } or
        {
            Protocol: IpProtocol.IcmpV6,
            SourcePort: 128 or 129
        }
        : connection.Outcome != Outcome.Unanswered && connection.Direction != Direction.Inbound;
}
