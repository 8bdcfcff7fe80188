using System.Text.Json;
using FlowGuard.Flows;

namespace FlowGuard.Fitting.Cases;

/// <summary>An entry of a folder's cases.json. docs/fitting.md describes the fields.</summary>
internal sealed record Case(string Name, string Home, string[] Train, string[] Test)
{
    public const int Folds = 5;

    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web)
    {
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
        ReadCommentHandling = JsonCommentHandling.Skip,
        AllowTrailingCommas = true,
    };

    public Episode[] Attacks { get; init; } = [];

    public Episode[] Ignore { get; init; } = [];

    /// <summary>Whether the last test file holds an attack or a harmless program alone, and the others its background.</summary>
    public bool Overlay { get; init; }

    public int? Fold { get; init; }

    public string Source { get; init; } = "";

    /// <summary>Reads a folder's cases, with full paths to their files.</summary>
    /// <exception cref="InputException">The list is missing or wrong.</exception>
    public static List<Case> ReadAll(string folder)
    {
        string path = Path.Combine(folder, "cases.json");
        try
        {
            using FileStream content = File.OpenRead(path);
            Case[] cases = JsonSerializer.Deserialize<Case[]>(content, Json) ?? [];
            foreach ((int place, Case? each) in cases.Index())
            {
                if ((each is null ? "it is null" : each.Mistake()) is { } mistake)
                    throw new InputException($"{path}: case {place + 1}: {mistake}");
            }

            return [.. cases.Select(each =>
                each with { Train = [.. each.Train.Select(Full)], Test = [.. each.Test.Select(Full)] })];
        }
        catch (JsonException e)
        {
            throw new InputException(
                $"{path}: line {e.LineNumber + 1}: {e.Path} is missing a field, or is not as docs/fitting.md says", e);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{path}: {(File.Exists(path) ? e.Message : "no such file")}", e);
        }

        string Full(string file) => Path.GetFullPath(Path.Combine(folder, file));
    }

    private string? Mistake() =>
        Fold is < 0 or >= Folds ? $"a fold is from 0 to {Folds - 1}"
        : Overlay && (Test.Length == 0 || Train.Length == 0) ? "an overlay needs a training file and a test file"
        : Train.Concat(Test).Any(string.IsNullOrEmpty) ? "a file has no name"
        : Home.Split(',').FirstOrDefault(text => !Subnet.TryParse(text, out _)) is { } home ? $"'{home}' is not a network"
        : Attacks.Concat(Ignore).Any(episode => episode is null || !episode.Addresses.All(text => Address.TryParse(text, out _)))
            ? "an attack or an ignored event has an address that is none"
        : Attacks.Any(attack => attack.Weight is <= 0 or > 100) ? "a weight is above 0 and at most 100"
        : null;
}

/// <summary>An attack, or an event that is neither clean nor one to learn from.</summary>
internal sealed record Episode(string Name, DateTimeOffset Start, DateTimeOffset End, string[] Addresses)
{
    public string Kind { get; init; } = "";

    public string? Family { get; init; }

    /// <summary>How many attacks it counts for, however harmless it looks.</summary>
    public double? Weight { get; init; }

    /// <summary>Scans and floods are left to the counts. Each of their conversations is only a packet or two.</summary>
    public bool IsCounted => Kind is "scan" or "flood";

    public bool Covers(long time) =>
        time >= Start.ToUnixTimeMilliseconds() * EventTime.Millisecond && time < (End.ToUnixTimeSeconds() + 1) * EventTime.Second;
}
