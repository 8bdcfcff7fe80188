namespace FlowGuard.Detection.Findings;

/// <summary>What the site's databases say of an outside address.</summary>
/// <param name="AsNumber">Its autonomous system; 0 where that is not known.</param>
/// <param name="Organization">Who holds that system.</param>
/// <param name="Country">An ISO 3166 code of two letters.</param>
internal sealed record Whereabouts(uint AsNumber, string? Organization, string? Country)
{
    public bool HasNetwork => AsNumber > 0 || Organization is not null;

    /// <summary>Such as "AS64500 Example Hosting, NL".</summary>
    public override string ToString() => string.Join(
        ", ", new[] { $"{(AsNumber > 0 ? $"AS{AsNumber}" : "")} {Organization}".Trim(), Country }.Except(["", null]));
}
