using System.Collections.Concurrent;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Streams;
using FlowGuard.Fitting.Cases;
using FlowGuard.Fitting.Examples;

namespace FlowGuard.Fitting.Models;

/// <summary>The laws of clean traffic and of attacks, fitted without some of the folds.</summary>
internal sealed class LawSets(List<ExampleGroup> groups, Library alphabetOnly, int seed)
{
    private const int CleanLaws = 32, AttackLaws = 24;

    // Of a group's conversations, the laws are fitted to a sample of clean ones, and to an attack's longest.
    private const int CleanConversations = 1500, AttackConversations = 2;

    private readonly ConcurrentDictionary<int, Lazy<LawMixture>> _clean = new();
    private readonly ConcurrentDictionary<(int, int), Lazy<LawMixture>> _attacks = new();

    /// <summary>A library that has the laws, and no trees.</summary>
    /// <param name="fold">The fold that is left out of all laws.</param>
    /// <param name="also">A further fold that is left out of the attacks' laws.</param>
    public Library Without(int? fold, int? also = null) => alphabetOnly with
    {
        Clean = _clean.GetOrAdd(fold ?? -1, _ => new(() => FitClean(fold))).Value,
        Attacks = _attacks.GetOrAdd((fold ?? -1, also ?? -1), _ => new(() => FitAttacks(fold, also))).Value,
    };

    /// <summary>
    /// The inputs of a group's examples, for the trees that leave out a fold. Those trees will meet attacks that their laws
    /// have not seen, so no example here is filtered with the laws of its own fold either.
    /// </summary>
    public Inputs[] InputsOf(ExampleGroup group, int? fold)
    {
        Library[] libraries = [.. Enumerable.Range(0, Case.Folds).Select(also => Without(fold, also))];
        return
        [
            .. group.Examples.Select(example =>
            {
                int also = group.Label == Label.Attack && group.Fold is { } own ? own : (int)(example.Conversation % Case.Folds);
                Inputs inputs = example.Inputs;
                inputs.At(Input.LikelihoodRatio) = libraries[also].Filter(example.Window, example.NetworkLaws).Statistic;
                return inputs;
            }),
        ];
    }

    // The last example of each conversation, with equal weight for each family, program or network.
    private static List<(SymbolWindow, double)> Windows(
        List<ExampleGroup> used, Func<IEnumerable<Example>, IEnumerable<Example>> choose, Func<ExampleGroup, string> unit)
    {
        Dictionary<string, int> sizes = used.CountBy(unit).ToDictionary();
        List<(SymbolWindow, double)> windows = [];
        foreach (ExampleGroup group in used)
        {
            Example[] chosen = [.. choose(group.Examples.GroupBy(example => example.Conversation).Select(same => same.Last()))];
            double total = chosen.Sum(example => example.Window.Length);
            windows.AddRange(chosen.Select(example => (example.Window, example.Window.Length / total / sizes[unit(group)])));
        }

        return windows;
    }

    private LawMixture FitClean(int? fold) => LawFit.Of(
        Windows(
            groups.FindAll(group => group.Label is Label.Clean or Label.Harmless && !group.IsIn(fold)),
            all => all.OrderBy(example => example.Conversation).Take(CleanConversations),
            group => group.Label == Label.Clean ? group.Name : ""),
        CleanLaws, alphabetOnly.Alphabet, seed);

    private LawMixture FitAttacks(int? fold, int? also)
    {
        List<ExampleGroup> attacks = groups.FindAll(group => group.Label == Label.Attack && !group.IsIn(fold));
        List<ExampleGroup> others = attacks.FindAll(group => also is null || group.Fold != also);
        return LawFit.Of(
            Windows(
                others.Count > 0 ? others : attacks,
                all => all.OrderByDescending(example => example.Window.Added).Take(AttackConversations),
                group => group.Family),
            AttackLaws, alphabetOnly.Alphabet, seed);
    }
}
