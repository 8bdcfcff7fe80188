using System.Text.Json;
using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>The ground truth that is written beside simulated traffic.</summary>
internal static class TruthFile
{
    public static void Write(string path, Scenario scenario, IReadOnlyList<StagedAttack> attacks, long flows)
    {
        using FileStream file = File.Create(path);
        using var json = new Utf8JsonWriter(file, new JsonWriterOptions { Indented = true, NewLine = "\n" });
        json.WriteStartObject();
        json.WriteString("scenario", scenario.Name);
        json.WriteBoolean("synthetic", true);
        json.WriteNumber("seed", scenario.Seed);
        json.WriteString("start", scenario.Start.UtcDateTime);
        json.WriteString("end", (scenario.Start + scenario.Duration).UtcDateTime);
        json.WriteNumber("flows", flows);
        json.WriteStartArray("attacks");
        foreach (StagedAttack attack in attacks)
        {
            json.WriteStartObject();
            json.WriteString("name", attack.Name);
            json.WriteString("start", EventTime.ToDate(attack.Start).UtcDateTime);
            json.WriteString("end", EventTime.ToDate(attack.End).UtcDateTime);
            json.WriteNumber("strength", attack.Strength);
            json.WriteStartArray("addresses");
            foreach (Address host in attack.Hosts)
                json.WriteStringValue(host.ToString());
            json.WriteEndArray();
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteEndObject();
        json.Flush();
        file.WriteByte((byte)'\n');
    }
}
