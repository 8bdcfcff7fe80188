using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Explanations;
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

    public static Sighting Load(BinaryReader reader) =>
        new(reader.ReadAddress(), default(Service).Pass(new Archive(reader)), reader.ReadInt64(), reader.ReadInt32(),
            reader.ReadSingle(),
            reader.ReadSingle())
        {
            Samples = reader.ReadList(reader.ReadFlow),
        };

    public void Offer(in Flow flow)
    {
        if (Samples.Count < 2 && (Service == default || Service == Service.Of(flow)))
            Samples.Add(flow);
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Host);
        Service.Pass(new Archive(writer));
        writer.Write(Onset);
        writer.Write(Frame);
        writer.Write(Peak);
        writer.Write(Usual);
        writer.WriteList(Samples, writer.Write);
    }
}
