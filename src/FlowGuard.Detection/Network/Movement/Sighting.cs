using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Movement;

/// <summary>A home host that lately tried more at home than it may.</summary>
/// <param name="Host">The host.</param>
/// <param name="Service">What it tried most.</param>
/// <param name="Onset">When it began.</param>
/// <param name="Frame">The last frame in which it did.</param>
/// <param name="Peak">Its largest count.</param>
/// <param name="Usual">The most that is usual for that count.</param>
internal sealed record Sighting(Address Host, Service Service, long Onset, int Frame, float Peak, float Usual)
{
    /// <summary>Its next two tries on that service.</summary>
    public List<Flow> Samples { get; init; } = [];

    /// <summary>Saves a sighting, or returns the saved one.</summary>
    public static Sighting Pass(Archive archive, Sighting? sighting)
    {
        sighting ??= new Sighting(default, default, 0, 0, 0, 0);
        sighting = sighting with
        {
            Host = archive.Pass(sighting.Host),
            Service = sighting.Service.Pass(archive),
            Onset = archive.Pass(sighting.Onset),
            Frame = archive.Pass(sighting.Frame),
            Peak = archive.Pass(sighting.Peak),
            Usual = archive.Pass(sighting.Usual),
        };
        archive.List(sighting.Samples, archive.Pass);
        return sighting;
    }

    public void Offer(in Flow flow)
    {
        if (Samples.Count < 2 && (Service == default || Service == Service.Of(flow)))
            Samples.Add(flow);
    }
}
